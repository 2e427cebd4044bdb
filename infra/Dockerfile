# From the repository's root: docker build -f infra/Dockerfile -t edcm .
FROM python:3.11-slim-bookworm AS build
RUN python -m venv /opt/edcm
COPY requirements.lock /src/
RUN /opt/edcm/bin/pip install --no-cache-dir --no-deps -r /src/requirements.lock
COPY . /src/
RUN /opt/edcm/bin/pip install --no-cache-dir --no-deps /src

FROM python:3.11-slim-bookworm
# rasterio's wheel needs libexpat. tini reaps the processes that a killed run leaves.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libexpat1 tini \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home --home-dir /var/lib/edcm edcm
COPY --from=build /opt/edcm /opt/edcm

# All that is written at run time goes to the home folder.
ENV PATH=/opt/edcm/bin:$PATH \
    EDCM_SITES=/etc/edcm \
    MALLOC_ARENA_MAX=1 \
    NUMBA_CACHE_DIR=/var/lib/edcm/numba \
    PREFECT_HOME=/var/lib/edcm/prefect \
    PREFECT_SERVER_UI_STATIC_DIRECTORY=/var/lib/edcm/ui \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    DO_NOT_TRACK=1
USER 10001
WORKDIR /var/lib/edcm
ENTRYPOINT ["tini", "--"]
CMD ["edcm", "--help"]
