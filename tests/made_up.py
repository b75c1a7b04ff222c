"""Small files in real layouts, with made-up numbers."""

import math
from datetime import date, timedelta

from scipy.special import ndtr

from analytics.calendars import futures_days, options_days

FUTURES_HEADER = "Trade Date,Futures,Open,High,Low,Close,Settle,Change,Total Volume,EFP,Open Interest"
FEBRUARY, MARCH, APRIL = date(2024, 2, 14), date(2024, 3, 20), date(2024, 4, 17)
SPX_EXPIRIES = (date(2024, 2, 16), date(2024, 3, 15), date(2024, 4, 19))
FIRST_DAY, LAST_DAY = date(2024, 1, 22), date(2024, 2, 6)


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def futures_text(expiry, level, first=FIRST_DAY, last=LAST_DAY, settles=None):
    label = f"{'FGHJKMNQUVXZ'[expiry.month - 1]} ({expiry:%b %Y})"
    lines = [FUTURES_HEADER]
    for day in futures_days(first, min(last, expiry)):
        price = round(level + 0.4 * math.sin(day.toordinal()), 2)
        settle = (settles or {}).get(day, price)
        lines.append(f"{day},{label},{price},{price + 1},{price - 1},{price},{settle},0,{day.day * 10},0,900")
    return "\n".join(lines) + "\n"


def futures_file(folder, expiry, level, **options):
    return write(folder / f"VX_{expiry}.csv", futures_text(expiry, level, **options))


def index_file(folder, name="VIX", level=17.0, first=FIRST_DAY, last=LAST_DAY):
    closes = {day: round(level + math.cos(day.toordinal()), 2) for day in options_days(first, last)}
    lines = [f"{day:%m/%d/%Y},{close},{close + 1},{close - 1},{close}" for day, close in closes.items()]
    return write(folder / f"{name}_History.csv", "\n".join(["DATE,OPEN,HIGH,LOW,CLOSE", *lines]) + "\n")


def rate_file(folder, percent=4.0):
    lines = [f"{day},{percent}" for day in options_days(FIRST_DAY - timedelta(days=5), LAST_DAY)]
    return write(folder / "DGS3MO.csv", "\n".join(["observation_date,DGS3MO", *lines]) + "\n")


def chain_quotes(day, volatility=0.18, forward=4800.0, types="CP"):
    """(expiry, type, strike, bid, ask) on a flat Black smile."""
    for expiry in SPX_EXPIRIES:
        deviation = volatility * math.sqrt((expiry - day).days / 365)
        for strike in range(3600, 6001, 25):
            d1 = math.log(forward / strike) / deviation + deviation / 2
            call = forward * ndtr(d1) - strike * ndtr(d1 - deviation)
            for kind in types:
                price = call if kind == "C" else call - forward + strike
                yield expiry, kind, strike, round(max(price - 0.05, 0), 2), round(price + 0.05, 2)


def chain_file(folder, day, name=None, **options):
    lines = [
        f"{day},SPX{expiry:%y%m%d}{kind}{strike * 1000:08d},{bid},{ask},3,70"
        for expiry, kind, strike, bid, ask in chain_quotes(day, **options)
    ]
    header = "session_date,option,bid,ask,volume,open_interest"
    return write(folder / (name or f"{day}.csv"), "\n".join([header, *lines]) + "\n")


def small_market(folder):
    for expiry, level in ((FEBRUARY, 17.5), (MARCH, 18.5), (APRIL, 19.5)):
        futures_file(folder, expiry, level)
    index_file(folder)
    rate_file(folder)
    for day in (date(2024, 1, 31), date(2024, 2, 1)):
        chain_file(folder, day)
    return folder
