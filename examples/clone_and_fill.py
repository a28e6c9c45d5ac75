"""Seamless cloning and filling, on scikit-image's photographs. Usage: python examples/clone_and_fill.py [FOLDER]"""

import subprocess
import sys
from pathlib import Path

from PIL import Image, ImageDraw
from skimage import data

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "demo")
folder.mkdir(parents=True, exist_ok=True)


def scalespace(line):
    subprocess.run(["scalespace", *line.split()], cwd=folder, check=True)


# A cat's eye, in a cup of coffee. The mask need only go roughly round it.
Image.fromarray(data.coffee()).save(folder / "coffee.png")
eye = Image.fromarray(data.chelsea()).crop((120, 74, 226, 156))
eye.save(folder / "eye.png")
mask = Image.new("L", eye.size)
ImageDraw.Draw(mask).ellipse((2, 2, 103, 79), 255)
mask.save(folder / "eye-mask.png")
scalespace("poisson coffee.png --clone eye.png --mask eye-mask.png --at 236,102 -o clone.png")

# A scratched print, mended.
scratches = Image.new("L", (512, 512))
for line in ((0, 60, 200, 150, 511, 120), (130, 0, 250, 260, 220, 511), (330, 40, 470, 420)):
    ImageDraw.Draw(scratches).line(line, 255, width=5, joint="curve")
scratches.save(folder / "scratches.png")
scratched = Image.fromarray(data.astronaut())
scratched.paste("white", mask=scratches)
scratched.save(folder / "scratched.png")
scalespace("poisson scratched.png --fill scratches.png -o fill.png")
