"""Telling the right person when it matters, and not otherwise.

`troubles` says what is wrong now, `episodes` turns that into one alert a spell, and `outbox`
delivers each by `mail` or `webhook`.
"""
