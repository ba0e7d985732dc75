"""The keeper: the process that starts apps and holds their PTYs, so that the server need not live.

Everything here runs in that process and uses the standard library alone.
"""
