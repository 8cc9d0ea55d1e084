FROM python:3.11-slim-bookworm
RUN apt-get update \
    && apt-get install -y --no-install-recommends libgdal32 libsqlite3-mod-spatialite \
    && rm -rf /var/lib/apt/lists/*
COPY . /source
RUN pip install --no-cache-dir --constraint /source/requirements/dev.txt "/source[postgres,s3]" \
    && useradd --system --create-home quakescore \
    && install -d -o quakescore -m 700 /data
USER quakescore
ENV QUAKESCORE_HOME=/data NUMBA_CACHE_DIR=/data/cache/numba
VOLUME /data
EXPOSE 8000
ENTRYPOINT ["quakescore"]
CMD ["serve", "--host", "0.0.0.0"]
