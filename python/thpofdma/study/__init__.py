"""The sweeps and figures behind `gr-thpofdma study`. Only the command line is public."""
