# From the repository's root: docker build --file deploy/Dockerfile --tag heatbill .
FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY . .
RUN python -m venv /opt/heatbill \
    && /opt/heatbill/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --create-home heatbill && install --directory --owner heatbill /data
COPY --from=build /opt/heatbill /opt/heatbill
ENV PATH=/opt/heatbill/bin:$PATH \
    HEATBILL_DATA_DIR=/data \
    HEATBILL_MONITOR_HOST=0.0.0.0 \
    HEATBILL_MONITOR_PORT=9464
# A number, so that Kubernetes can tell that it is not root.
USER 10001
WORKDIR /data
EXPOSE 8000 9464
HEALTHCHECK --start-period=30s --timeout=10s \
    CMD ["python", "-c", "import os, urllib.request as r; r.urlopen(f\"http://127.0.0.1:{os.environ['HEATBILL_MONITOR_PORT']}/health\", timeout=5)"]
ENTRYPOINT ["heatbill"]
CMD ["serve"]
