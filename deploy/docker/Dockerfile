# From the top of the repository:  docker build -f deploy/docker/Dockerfile -t termhost .

FROM python:3.11-slim-bookworm AS build
COPY pyproject.toml hatch_build.py README.md /source/
COPY src /source/src
COPY server /source/server
RUN python -m venv /opt/termhost && /opt/termhost/bin/pip install --no-cache-dir /source

FROM python:3.11-slim-bookworm
# Add the packages of your own apps here.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends nano ncurses-term \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 900 --home-dir / termhost \
    && useradd --uid 901 --home-dir /srv/termhost termhost-app \
    && install -d -m 700 -o termhost -g termhost /var/lib/termhost \
    && install -d -m 755 -o termhost-app -g termhost-app /srv/termhost \
    && install -d -m 755 /run/termhost
COPY --from=build /opt/termhost /opt/termhost
COPY deploy/docker/termhost.toml /etc/termhost/termhost.toml
ENV PATH=/opt/termhost/bin:$PATH TERMHOST_CONFIG=/etc/termhost/termhost.toml
USER termhost
EXPOSE 2222 2323
ENTRYPOINT ["termhost"]
CMD ["serve"]
