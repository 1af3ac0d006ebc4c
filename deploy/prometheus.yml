global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: foreshape
    # A token with the read role. Leave this out if the service has no tokens.
    authorization:
      credentials_file: /run/secrets/foreshape_read_token
    # One target per instance, not per worker: any worker reports the sum of all.
    static_configs:
      - targets: ["foreshape:8000"]
