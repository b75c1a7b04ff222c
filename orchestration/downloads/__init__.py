"""Downloads the free Cboe and FRED files into the home folder, where every build finds them."""
