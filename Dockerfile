FROM python:3.11-slim AS build
RUN python -m venv /opt/foreshape
WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY kernels kernels
COPY models models
COPY service service
RUN /opt/foreshape/bin/pip install --no-cache-dir .

FROM python:3.11-slim
COPY --from=build /opt/foreshape /opt/foreshape
RUN useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin foreshape \
    && install -d -o foreshape -m 700 /data /var/cache/foreshape
ENV PATH=/opt/foreshape/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/foreshape \
    FORESHAPE_HOST=0.0.0.0 \
    FORESHAPE_PORT=8000 \
    FORESHAPE_DATA_DIR=/data
USER 10001
# The cache fits the processor that builds the image. On another kind, the first start compiles again.
RUN python -c "import foreshape.recognition as r, foreshape_service.store.blocks as b; r.compile_kernels(); b.compile_kernels()"
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=120s \
    CMD ["python", "-c", "import os, http.client as h; c = h.HTTPConnection('127.0.0.1', int(os.environ['FORESHAPE_PORT']), timeout=4); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["foreshape"]
CMD ["serve"]
