FROM python:3.11-slim AS build
WORKDIR /source
RUN python -m venv /opt/shmsite
COPY requirements.txt constraints.txt ./
RUN /opt/shmsite/bin/pip install --no-cache-dir --requirement requirements.txt
COPY . .
RUN /opt/shmsite/bin/pip install --no-cache-dir --constraint constraints.txt ".[s3]"

FROM python:3.11-slim
RUN useradd --uid 10001 --user-group --create-home shmsite \
    && install --directory --owner shmsite --group shmsite --mode 700 /data
COPY --from=build /opt/shmsite /opt/shmsite
ENV PATH=/opt/shmsite/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    SHMSITE_DATA_DIR=/data
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
CMD ["shmsite", "serve", "--host", "0.0.0.0"]
