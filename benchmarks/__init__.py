"""Speed, side by side with peers. Run: make bench"""
