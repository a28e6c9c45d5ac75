#!/bin/sh
# Every command, on the sample pictures. Usage: sh examples/demo.sh [FOLDER], from the folder that holds images/.
set -eu
out=${1:-demo}

scalespace blur images/ -s 3 -o "$out/blurred/"
scalespace stack images/leaves.png -o "$out/levels/" --sheet "$out/sheet.png"
scalespace compare images/leaves.png

scalespace degrade images/text.png --psf motion:17,20 --noise 1 -o "$out/shaken.png"
scalespace spectrum "$out/shaken.png" -o "$out/spectrum.png"
scalespace restore "$out/shaken.png" --psf auto -m tv -o "$out/restored.png"

# A picture, recovered from its Laplacian and its outermost pixels, is the same to the last level.
scalespace convolve images/leaves.png -k laplacian --depth float -o "$out/laplacian.tif"
scalespace poisson "$out/laplacian.tif" --values images/leaves.png -o "$out/solved.png"
scalespace compare "$out/solved.png" images/leaves.png

scalespace poisson images/leaves.png --clone images/text.png --at 8,8 --mixed -o "$out/cloned.png"
echo "The pictures are in $out/"
