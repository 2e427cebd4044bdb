# Prefect on PostgreSQL, a worker and an S3 server; with `--profile dask`, a Dask cluster too.
# Run ./make-env.sh first: no password has a default. See docs/operations.md.

# No `image`: each service gets a tag of its own, as builds that share one tag collide.
x-edcm: &edcm
  build:
    context: ..
    dockerfile: infra/Dockerfile
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-s3-keys: &s3-keys
  AWS_ACCESS_KEY_ID: ${S3_ACCESS_KEY:?run make-env.sh}
  AWS_SECRET_ACCESS_KEY: ${S3_SECRET_KEY:?run make-env.sh}

x-client: &client
  <<: *s3-keys
  AWS_DEFAULT_REGION: us-east-1
  AWS_EC2_METADATA_DISABLED: "true"
  PREFECT_API_URL: http://prefect:4200/api
  PREFECT_API_AUTH_STRING: admin:${PREFECT_PASSWORD:?run make-env.sh}

# On Python 3.11, Dask's profiler can deadlock a process as it samples the threads' stacks.
x-unprofiled: &unprofiled
  DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED: "False"

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run make-env.sh}
    volumes: ["postgres:/var/lib/postgresql/data"]
    networks: [database]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, prefect]
      interval: 5s
      retries: 24

  prefect:
    <<: *edcm
    command: prefect server start --host 0.0.0.0 --port 4200
    environment:
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect:${POSTGRES_PASSWORD:?run make-env.sh}@postgres:5432/prefect
      PREFECT_SERVER_API_AUTH_STRING: admin:${PREFECT_PASSWORD:?run make-env.sh}
      # In memory, a restart would leave a running deployment's slot taken for good.
      PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE: prefect.server.concurrency.lease_storage.filesystem
      PREFECT_SERVER_UI_API_URL: /api
      PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT: "false"
    ports: ["127.0.0.1:4200:4200"]
    volumes: ["prefect:/var/lib/edcm"]
    networks: [default, database]
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck:
      test: [CMD, python, -c, "import httpx; httpx.get('http://127.0.0.1:4200/api/health').raise_for_status()"]
      interval: 5s
      retries: 36

  s3:
    image: chrislusf/seaweedfs:4.48
    restart: unless-stopped
    # Only the S3 gateway asks for keys, so the servers behind it stay on the container's loopback.
    command: >-
      server -dir=/data -ip=127.0.0.1 -ip.bind=127.0.0.1 -master.telemetry=false -volume.max=0
      -master.volumeSizeLimitMB=1024 -s3 -s3.ip.bind=0.0.0.0 -s3.port.iceberg=0 -s3.port.lance=0
    environment: *s3-keys
    ports: ["127.0.0.1:8333:8333"]
    volumes: ["s3:/data"]
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8333/healthz"]
      interval: 5s
      retries: 24

  # Makes the buckets and registers the deployments. Run it again after editing a schedule.
  deploy:
    <<: *edcm
    restart: "no"
    command:
      - sh
      - -ec
      - |
        python -c "
        import s3fs
        s3 = s3fs.S3FileSystem(endpoint_url='http://s3:8333')
        for bucket in {'edcm-archive', 'edcm-store', 'edcm-export'} - set(s3.ls('')):
            s3.mkdir(bucket)"
        python -m deployments /etc/edcm/*.toml --pool edcm
    environment: *client
    volumes: ["./sites:/etc/edcm:ro"]
    depends_on:
      prefect: {condition: service_healthy}
      s3: {condition: service_healthy}

  worker:
    <<: *edcm
    command: prefect worker start --pool edcm --type process
    environment: *client
    volumes: ["./sites:/etc/edcm:ro", "worker:/var/lib/edcm"]
    stop_grace_period: 1m
    depends_on:
      deploy: {condition: service_completed_successfully}

  # Dask has no password, and runs whatever it is sent: none of its ports is published.
  dask-scheduler:
    <<: *edcm
    profiles: [dask]
    command: dask scheduler --port 8786 --no-dashboard --dashboard-address 127.0.0.1:0
    environment: *unprofiled

  dask-worker:
    <<: *edcm
    profiles: [dask]
    command: dask worker tcp://dask-scheduler:8786 --nthreads 2 --no-dashboard --dashboard-address 127.0.0.1:0
    environment:
      <<: [*client, *unprofiled]
    depends_on: [dask-scheduler]

networks:
  database:
    internal: true

volumes:
  postgres:
  prefect:
  s3:
  worker:
