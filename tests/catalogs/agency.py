"""A local stand-in for agencies' servers, with their caps and quirks. Its events are simulated."""

import json
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

CAP = 3
_KNOWN = {"starttime", "endtime", "format", "orderby", "minmagnitude", "eventid", "includeallmagnitudes"}
_KNOWN |= {f"{end}{axis}" for end in ("min", "max") for axis in ("latitude", "longitude")}


def quake(name, days_ago=1.0, lat=52.0, lon=160.0, mag=5.0, time=None, **more):
    time = time or (datetime.now(UTC) - timedelta(days=days_ago)).replace(microsecond=0)
    return {
        "id": name,
        "ids": [name],
        "time": time,
        "updated": time,
        "lat": lat,
        "lon": lon,
        "mag": mag,
    } | more


def _moment(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def _feature(event, detail=False):
    properties = {
        "net": "us",
        "ids": f",{','.join(event['ids'])},",
        "status": event.get("status", "reviewed"),
    }
    properties["updated"] = round(event["updated"].timestamp() * 1000)
    if event.get("status") == "deleted":
        return {"type": "Feature", "id": event["id"], "properties": properties, "geometry": None}
    properties |= {"time": round(event["time"].timestamp() * 1000), "mag": event["mag"], "type": "earthquake"}
    if "strike" in event:
        properties["types"] = ",moment-tensor,origin,"
        plane = {
            "nodal-plane-1-strike": str(event["strike"]),
            "nodal-plane-1-dip": "30",
            "nodal-plane-1-slip": "90",
        }
        tensor = {"code": "mww", "source": "us", "properties": plane | {"derived-magnitude": "5.1"}}
        properties |= {"products": {"moment-tensor": [tensor]}} if detail else {}
    return {
        "type": "Feature",
        "id": event["id"],
        "properties": properties,
        "geometry": {"coordinates": [event["lon"], event["lat"], 10]},
    }


def _text(events):
    rows = [
        f"{e['id']}|{e['time']:%Y-%m-%dT%H:%M:%S}|{e['lat']}|{e['lon']}|10|X|mb|{e['mag']}" for e in events
    ]
    return "\n".join(
        ["#EventID | Time | Latitude | Longitude | Depth/km | Author | MagType | Magnitude", *rows]
    )


def _xml(events):
    def event(e):
        values = {"time": f"{e['time']:%Y-%m-%dT%H:%M:%SZ}", "latitude": e["lat"], "longitude": e["lon"]}
        origin = "".join(f"<{tag}><value>{value}</value></{tag}>" for tag, value in values.items())
        sizes = "".join(
            f"<magnitude><mag><value>{v}</value></mag><type>{t}</type></magnitude>"
            for t, v in (("Ks", 11.5), ("Ml", e["mag"]))
        )
        return f'<event publicID="smi:x/event/{e["id"]}"><origin>{origin}</origin>{sizes}</event>'

    return f"<quakeml><eventParameters>{''.join(map(event, events))}</eventParameters></quakeml>"


class Agency:
    """`style` is usgs, refusing (413 over the cap), silent (cuts its answer short), newest-first, or files."""

    def __init__(self, style, events):
        self.style, self.events, self.requests, self.failures, self.fail_after = style, events, [], [], None

    def answer(self, path, query):
        self.requests.append((path, query))
        if self.failures:
            return self.failures.pop(0), "Try later"
        if self.fail_after is not None and len(self.requests) > self.fail_after:
            return 403, "Closed for now"
        if self.style == "files":
            return (200, self.events[path]) if path in self.events else (404, "")
        is_usgs = self.style == "usgs"
        if set(query) - _KNOWN - ({"updatedafter", "includedeleted"} if is_usgs else set()):
            return 400, "Unknown parameter"
        if float(query.get("minlongitude", -180)) > float(query.get("maxlongitude", 180)):
            return 400, "minlongitude must be less than maxlongitude"
        found = sorted(
            filter(lambda event: self._matches(event, query), self.events), key=lambda event: event["time"]
        )
        if path.endswith("count"):
            return (200, json.dumps({"count": len(found)})) if is_usgs else (404, "")
        if is_usgs and "eventid" in query:
            return (200, json.dumps(_feature(found[0], detail=True))) if found else (409, "Deleted")
        if len(found) > CAP and self.style in ("usgs", "refusing"):
            return (
                (400, f"{len(found)} matching events exceeds search limit of {CAP}") if is_usgs else (413, "")
            )
        if is_usgs:
            return 200, json.dumps({"type": "FeatureCollection", "features": list(map(_feature, found))})
        found = found[:: -1 if self.style == "newest-first" else 1][:CAP]
        return (200, {"text": _text, "xml": _xml}[query["format"]](found)) if found else (204, "")

    def _matches(self, event, query):
        if event.get("status") == "deleted" and not query.get("includedeleted"):
            return False
        if "eventid" in query:
            return query["eventid"] in event["ids"]
        limits = (("latitude", event["lat"]), ("longitude", event["lon"]), ("magnitude", event["mag"]))
        return (
            _moment(query["starttime"]) <= event["time"] <= _moment(query["endtime"])
            and event["updated"] > _moment(query.get("updatedafter", "1900-01-01"))
            and all(
                float(query.get(f"min{name}", value)) <= value <= float(query.get(f"max{name}", value))
                for name, value in limits
            )
        )


@contextmanager
def agency_server(style, events):
    agency = Agency(style, events)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            address = urlsplit(self.path)
            status, text = agency.answer(address.path, dict(parse_qsl(address.query)))
            self.send_response(status)
            self.send_header("Retry-After", "0")
            self.end_headers()
            self.wfile.write(text.encode())

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        agency.address = f"http://127.0.0.1:{server.server_port}"
        yield agency
        server.shutdown()
