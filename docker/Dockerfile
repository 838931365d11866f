# Build from the project's root: docker build -f docker/Dockerfile -t accordata .
FROM python:3.11-slim AS build
COPY . /source
WORKDIR /source
RUN python -m venv /opt/accordata \
 && /opt/accordata/bin/pip install --no-cache-dir --constraint constraints.txt '.[s3]'

FROM python:3.11-slim
# A new volume takes its owner from the folder that it is mounted on.
RUN useradd --uid 10001 --no-create-home --home-dir /data accordata \
 && install -d -m 700 -o accordata -g accordata /data /files
COPY --from=build /opt/accordata /opt/accordata
ENV PATH=/opt/accordata/bin:$PATH
ENV ACCORDATA_HOME=/data
ENV PYTHONUNBUFFERED=1
USER 10001
WORKDIR /data
EXPOSE 8000
ENTRYPOINT ["accordata"]
CMD ["serve", "--host", "0.0.0.0"]
