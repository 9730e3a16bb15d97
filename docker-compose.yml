# A site with each part in a container of its own:
#
#     docker compose up --build                  the demo
#     SCENARIO=lab docker compose up --build     another built-in scenario
#     podfleet monitor                           watch it from the host

x-part: &part
  build: .
  init: true
  environment:
    PODFLEET_BROKER: mqtt://mosquitto:1883
  depends_on: [mosquitto]

services:
  mosquitto:
    image: eclipse-mosquitto:2
    # Loopback only: whoever reaches the broker can command the robots.
    ports: ["127.0.0.1:1883:1883"]
    volumes: ["./broker/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro"]

  dispatcher:
    <<: *part
    command: [podfleet, dispatcher, "${SCENARIO:-demo}"]

  robots:
    <<: *part
    command: [podfleet, robots, "${SCENARIO:-demo}"]

  stations:
    <<: *part
    command: [podfleet, stations, "${SCENARIO:-demo}"]

  orders:
    <<: *part
    command: [podfleet, orders, "${SCENARIO:-demo}"]
