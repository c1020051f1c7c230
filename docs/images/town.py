"""Prints the generated inventory behind coverage.png. To draw that picture again:

python docs/images/town.py > town.csv
cechd plot --cells town.csv --title "A town after a power cut" -o docs/images/coverage.png
"""

import random

rng = random.Random(13)
print("id,lon,lat,radius,state")
for number in range(170):
    east, north = rng.uniform(-6.3, 6.3), rng.uniform(-4.3, 4.3)
    state = "fault" if (east - 1.5) ** 2 + (north + 0.3) ** 2 < 2 else "on"
    lon, lat = 1.5 + east / 75.8, 47 + north / 111.2
    print(f"c{number},{lon:.5f},{lat:.5f},{rng.uniform(600, 950):.0f},{state}")
