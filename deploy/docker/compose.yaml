# Two containers, so that replacing the server leaves the apps running in the keeper's:
#
#   docker compose up --detach
#   docker compose exec server termhost user add ada
#   docker compose up --detach --build --no-deps server

name: termhost

x-common: &common
  build:
    context: ../..
    dockerfile: deploy/docker/Dockerfile
  init: true
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  server:
    <<: *common
    depends_on: [keeper]
    ports: ["22:2222", "23:2323"]
    volumes:
      - ./termhost.toml:/etc/termhost/termhost.toml:ro
      - state:/var/lib/termhost
      - run:/run/termhost
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request; urllib.request.urlopen("http://127.0.0.1:9323/healthz")

  # The apps run here, with no network and no view of the server's state.
  keeper:
    <<: *common
    user: root
    command: keeper /run/termhost/keeper.sock --client termhost --allow-user termhost-app
    # On SIGTERM it gives the apps limits.grace_seconds to save. This is at least 10 s more.
    stop_grace_period: 30s
    network_mode: none
    cap_add: [SETUID, SETGID, CHOWN, KILL, SYS_PTRACE, DAC_READ_SEARCH]
    pids_limit: 16384
    volumes:
      - apps:/srv/termhost
      - run:/run/termhost

volumes:
  apps:
  run:
  state:
