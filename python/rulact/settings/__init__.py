"""Every setting, declared once. Keywords, rig-file keys, GRC files and docs are made from here."""
