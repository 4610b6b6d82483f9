# Build from the repository's root: docker build -f deploy/Dockerfile -t permlab .
FROM python:3.11-slim AS build
WORKDIR /source
RUN python -m venv /opt/permlab
COPY requirements/runtime.txt requirements/
RUN /opt/permlab/bin/pip install --no-cache-dir -r requirements/runtime.txt
COPY . .
RUN /opt/permlab/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home permlab
COPY --from=build /opt/permlab /opt/permlab
ENV PATH=/opt/permlab/bin:$PATH
USER 10001
WORKDIR /home/permlab
EXPOSE 8000
CMD ["permlab", "serve", "--host", "0.0.0.0"]
