"""Event types, in QuakeML's words."""

EARTHQUAKE = "earthquake"

_SYNONYMS = {
    EARTHQUAKE: "eq|ke|se|fe|de|землетрясение|тектоническое|tectonic|tectonic earthquake",
    "": "not reported|unknown|uk|неизвестно",
    "explosion": "ex|kh|sh|взрыв|возможно взрыв",
    "quarry blast": "qb|quarry|карьерный взрыв",
    "mining explosion": "km|sm|промышленный взрыв",
    "nuclear explosion": "kn|sn|nt|ядерный взрыв",
    "experimental explosion": "kx|sx",
    "rock burst": "kr|sr|горный удар",
    "induced or triggered event": "ki|si",
    "landslide": "ls|оползень",
    "volcanic eruption": "извержение",
}
_STANDARD = {synonym: name for name, listed in _SYNONYMS.items() for synonym in listed.split("|")}


def standard_type(text: str) -> str:
    """Agencies' codes and Russian words become standard names; anything else is kept.

    >>> standard_type("KE"), standard_type("Quarry_Blast")
    ('earthquake', 'quarry blast')
    """
    plain = " ".join(text.lower().replace("_", " ").split())
    return _STANDARD.get(plain, plain)


def is_earthquake(event_type: str) -> bool:
    return event_type in ("", EARTHQUAKE)
