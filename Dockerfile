ARG PYTHON_IMAGE=python:3.11.14-slim-bookworm

FROM ${PYTHON_IMAGE} AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY stream stream
RUN python -m venv /opt/rangecast \
    && /opt/rangecast/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM ${PYTHON_IMAGE}
COPY --from=build /opt/rangecast /opt/rangecast
RUN useradd --uid 10001 --create-home rangecast
USER 10001
WORKDIR /home/rangecast
ENV PATH=/opt/rangecast/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    NUMBA_CACHE_DIR=/home/rangecast/compiled \
    RANGECAST_HTTP=0.0.0.0:8040
# Compile the algorithms now, not at every start. A different processor compiles them again.
RUN ["python", "-c", "from stream.algorithms.warm_up import warm_up; warm_up()"]
EXPOSE 8040
# The check must not go through a proxy that Docker passes to containers.
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "from urllib.request import ProxyHandler, build_opener; build_opener(ProxyHandler({})).open('http://127.0.0.1:8040/healthz')"]
ENTRYPOINT ["rangecast"]
CMD ["worker"]
