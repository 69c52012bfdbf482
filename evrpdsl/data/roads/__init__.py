"""Distances, times and shapes of real roads, from OSRM (Luxen and Vetter, 2011).

`extract` runs it on an OpenStreetMap file, `server` asks one that the spec names, and `matrices`
makes one consistent table from either. Progress goes to the logger `evrpdsl.progress`.
"""
