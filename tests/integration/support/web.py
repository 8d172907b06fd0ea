"""The daemon's HTTP server, as a client and Prometheus see it."""

import http.client
import json
import re
import shutil
import socket
import subprocess
import urllib.parse

from .waiting import LOOPBACK, PATIENCE, free_port, wait_until

SAMPLE = re.compile(r"(\w+)(?:\{(.*)\})? (\S+)")
LABEL = re.compile(r'(\w+)="((?:[^"\\]|\\.)*)"')


class Web:
    def __init__(self, daemon, tables, host=LOOPBACK, **options):
        """Starts the daemon with an [http] table, and returns once that listens."""
        self.port = free_port()
        self.url = f"http://{LOOPBACK}:{self.port}/"
        daemon.start(f'[http]\nlisten = "{host}:{self.port}"\n{tables}', **options).wait_for_log(re.escape(self.url))

    def connect(self):
        return socket.create_connection((LOOPBACK, self.port), PATIENCE)

    def request(self, path, method="GET", **options):
        """The response, with its body in `text`."""
        connection = http.client.HTTPConnection(LOOPBACK, self.port, timeout=PATIENCE)
        try:
            connection.request(method, path, **options)
            response = connection.getresponse()
            response.text = response.read().decode()
            return response
        finally:
            connection.close()

    def api(self, route, **parameters):
        response = self.request(f"/api/{route}?{urllib.parse.urlencode(parameters)}")
        assert response.status == 200, response.text
        return json.loads(response.text)

    def metrics(self, until=lambda metrics: True):
        """The first scrape that meets the condition."""
        def scrape():
            metrics = Metrics(self.request("/metrics").text)
            return until(metrics) and metrics

        return wait_until(scrape, "a scrape that meets the condition")


class Metrics:
    """Names are without "meter2mqtt_"."""

    def __init__(self, text):
        self.text = text
        self.samples = {}
        for line in text.splitlines():
            if line.startswith("#"):
                continue
            name, labels, value = SAMPLE.fullmatch(line).groups("")
            pairs = frozenset((key, json.loads(f'"{text}"', strict=False)) for key, text in LABEL.findall(labels))
            series = (name.removeprefix("meter2mqtt_"), pairs)
            assert series not in self.samples, f"a second sample of {line}"
            self.samples[series] = float(value)

    def get(self, name, **labels):
        """The sample with exactly these labels, or None."""
        return self.samples.get((name, frozenset(labels.items())))

    def readings_of(self, device):
        return [name for name, labels in self.samples if name.startswith("reading_") and ("device", device) in labels]

    def check_with_promtool(self):
        assert shutil.which("promtool"), "promtool is not installed"
        result = subprocess.run(["promtool", "check", "metrics"], input=self.text, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr
