# Mosquitto, simulated meters and the daemon: docker compose -f docker/compose.demo.yaml up --build
# The status page is at http://localhost:8502, and the broker at localhost:1883.
name: meter2mqtt-demo

x-meter2mqtt: &meter2mqtt
  image: meter2mqtt
  pull_policy: never
  # The simulator listens on loopback only, so all three share the broker's network.
  network_mode: service:broker
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  broker:
    image: eclipse-mosquitto:2
    volumes: ["./demo/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro"]
    ports: ["127.0.0.1:1883:1883", "127.0.0.1:8502:8502"]

  simulator:
    <<: *meter2mqtt
    build: {context: .., dockerfile: docker/Dockerfile}
    command: [simulate, --config, /etc/meter2mqtt/config.toml]
    volumes: ["./demo:/etc/meter2mqtt:ro"]
    healthcheck: {disable: true}

  daemon:
    <<: *meter2mqtt
    depends_on: [simulator]
    command: [run]
    volumes: ["./demo:/etc/meter2mqtt:ro", "state:/var/lib/meter2mqtt"]

volumes:
  state:
