# Two instances on a Redis of your own. This file has not been run on a cluster. First make the secret:
#
#   kubectl create secret generic foreshape --from-env-file=.env
#
# where .env has FORESHAPE_REDIS_URL and the tokens, and push the image that the Dockerfile builds.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: foreshape
spec:
  replicas: 2
  selector:
    matchLabels: {app: foreshape}
  template:
    metadata:
      labels: {app: foreshape}
    spec:
      terminationGracePeriodSeconds: 30
      securityContext: {runAsNonRoot: true, runAsUser: 10001}
      containers:
        - name: foreshape
          image: foreshape:0.1.0
          envFrom:
            - secretRef: {name: foreshape}
          env:
            - {name: FORESHAPE_LOG_FORMAT, value: json}
            - {name: FORESHAPE_MAX_JOB_BYTES, value: 1GiB}
          ports:
            - {name: http, containerPort: 8000}
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 3Gi}
          startupProbe:  # the first start on a new kind of processor compiles the kernels
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            failureThreshold: 60
          livenessProbe:  # slower than the supervisor, which replaces a hung worker by itself
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 6
---
apiVersion: v1
kind: Service
metadata:
  name: foreshape
spec:
  selector: {app: foreshape}
  ports:
    - {name: http, port: 8000, targetPort: http}
