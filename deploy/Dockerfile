# One image for the gateway and for Ray's head and workers. Build it from the repository's root:
#   docker build --file deploy/Dockerfile --tag millwise:0.1.0 .
FROM python:3.11-slim-bookworm

# Not into a virtual environment: KubeRay runs `ray start` in a login shell, which resets PATH.
RUN --mount=type=bind,target=/source \
    pip install --no-cache-dir --constraint /source/requirements.txt /source

# Numba keys its cache by processor. Kernels for the generic one are found on any machine of this architecture.
ENV NUMBA_CPU_NAME=generic
RUN python -m millwise.coordination.compiling

# With TLS, a pod signs a certificate for its own address before Ray starts.
COPY deploy/sign-certificate.sh /usr/local/bin/

# The file in the home folder keeps a Ray head from asking metadata addresses which cloud it is in.
RUN useradd --uid 10001 --user-group --create-home millwise \
    && chmod 755 /home/millwise \
    && echo "provider: {type: local}" > /home/millwise/ray_bootstrap_config.yaml \
    && install --directory --owner millwise --group millwise /var/lib/millwise

# The root file system may be read-only. /tmp must be writable, and so must the state if it is SQLite.
ENV HOME=/home/millwise \
    NUMBA_CACHE_DIR=/tmp/kernels \
    NUMBA_CACHE_LOCATOR_CLASSES=millwise.runtime.shipped_kernels.Locator \
    RAY_ROTATION_MAX_BYTES=16000000 \
    RAY_ROTATION_BACKUP_COUNT=1 \
    RAY_USAGE_STATS_ENABLED=0 \
    RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:0/ \
    MILLWISE_HOST=0.0.0.0 \
    MILLWISE_LOG_FORMAT=json \
    MILLWISE_STATE=/var/lib/millwise

USER 10001:10001
WORKDIR /var/lib/millwise
EXPOSE 50051 8080
ENTRYPOINT ["millwise"]
CMD ["serve"]
