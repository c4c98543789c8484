name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    # The tests use Debian's Chromium, Prometheus and Mosquitto, and constraints.txt is pinned on its
    # Python 3.11. The tests start and kill many processes, which --init reaps.
    container:
      image: debian:12
      options: --init --shm-size=1g
    steps:
      - name: Install what the checkout needs
        run: apt-get update -qq && apt-get install -y -qq --no-install-recommends ca-certificates git
      - uses: actions/checkout@v4
      - run: .ci/run
