<?xml version="1.0" encoding="UTF-8"?>
<{{ tag }}s>{% for name in names %}<{{ tag }}>{{ name }}</{{ tag }}>{% endfor %}</{{ tag }}s>
