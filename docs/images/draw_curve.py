"""Draws curve.png from a demo home: vixhouse demo, then python docs/images/draw_curve.py [HOME]."""

import sys
from pathlib import Path

from assets.report.pictures import curve_picture
from assets.warehouse.home import DEFAULT_DEMO_HOME, Home

if __name__ == "__main__":
    home = Home.at(sys.argv[1] if len(sys.argv) > 1 else DEFAULT_DEMO_HOME)
    Path(__file__).with_name("curve.png").write_bytes(curve_picture(home))
