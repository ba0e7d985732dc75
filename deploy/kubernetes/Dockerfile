# NOT RUN. From the top of the repository: docker build -f deploy/kubernetes/Dockerfile .
# One image serves both containers. Install your apps in it.
FROM python:3.12-slim-bookworm
RUN apt-get update \
    && apt-get install -y --no-install-recommends nano ncurses-term procps tini \
    && rm -r /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group termhost \
    && useradd --uid 10002 --user-group --create-home player
COPY pyproject.toml README.md /build/
COPY src /build/src
COPY server /build/server
RUN pip install --no-cache-dir /build && rm -r /build
