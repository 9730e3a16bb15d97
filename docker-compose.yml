# A site with each part in a container of its own, and with a login of its own:
#
#     podfleet logins                                            once
#     docker compose --env-file logins/compose.env up --build    the demo; SCENARIO=lab for another
#     PODFLEET_LOGIN=logins/operator.login podfleet monitor      watch it from the host
#     docker compose down --volumes                              forget the run, as for a new SCENARIO

x-part: &part
  build: .
  init: true
  depends_on: [mosquitto]

x-broker: &broker
  PODFLEET_BROKER: mqtt://mosquitto:1883

services:
  mosquitto:
    image: eclipse-mosquitto:2.0
    # Loopback only, as this listener has no TLS. See docs/security.md.
    ports: ["127.0.0.1:1883:1883"]
    working_dir: /logins
    restart: unless-stopped
    volumes:
      - ./broker/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      # In this form a missing folder is an error, and is not made for root.
      - {type: bind, source: ./logins/mosquitto, target: /logins, read_only: true}

  dispatcher:
    <<: *part
    command: [podfleet, dispatcher, "${SCENARIO:-demo}", --state, /state]
    volumes: ["state:/state"]
    restart: unless-stopped
    environment:
      <<: *broker
      PODFLEET_USER: dispatcher
      PODFLEET_PASSWORD: ${DISPATCHER_PASSWORD:-}
      PODFLEET_ID_SUFFIX: ${DISPATCHER_ID_SUFFIX:-}

  robots:
    <<: *part
    command: [podfleet, robots, "${SCENARIO:-demo}"]
    environment:
      <<: *broker
      PODFLEET_USER: robots
      PODFLEET_PASSWORD: ${ROBOTS_PASSWORD:-}
      PODFLEET_ID_SUFFIX: ${ROBOTS_ID_SUFFIX:-}

  stations:
    <<: *part
    command: [podfleet, stations, "${SCENARIO:-demo}"]
    environment:
      <<: *broker
      PODFLEET_USER: stations
      PODFLEET_PASSWORD: ${STATIONS_PASSWORD:-}
      PODFLEET_ID_SUFFIX: ${STATIONS_ID_SUFFIX:-}

  orders:
    <<: *part
    command: [podfleet, orders, "${SCENARIO:-demo}"]
    environment:
      <<: *broker
      PODFLEET_USER: orders
      PODFLEET_PASSWORD: ${ORDERS_PASSWORD:-}
      PODFLEET_ID_SUFFIX: ${ORDERS_ID_SUFFIX:-}

volumes:
  state:
