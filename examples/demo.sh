#!/bin/sh
# Every command, on the sample files. Usage: sh examples/demo.sh [FOLDER], from the folder that holds images/.
set -eu
out=${1:-demo}
examples=$(dirname "$0")

scalespace blur images/ -s 3 -o "$out/blurred/"
scalespace sharpen images/leaves.png -s 1.5 -o "$out/sharpened.jpg"
scalespace stack images/leaves.png -o "$out/levels/" --sheet "$out/sheet.png"
scalespace detect "$examples/cells.ome.tif" --volume --spacing file -s 1..3 -o "$out/cells.csv" --overlay "$out/cells.png"
scalespace compare images/leaves.png

scalespace degrade images/leaves.png --psf motion:17,20 --noise 1 -o "$out/shaken.png"
scalespace spectrum "$out/shaken.png" -o "$out/spectrum.png"
scalespace restore "$out/shaken.png" --psf auto -o "$out/restored.png"

# A picture, recovered from its Laplacian and its outermost pixels, is the same to the last level.
scalespace convolve images/leaves.png -k laplacian --depth float -o "$out/laplacian.tif"
scalespace poisson "$out/laplacian.tif" --values images/leaves.png -o "$out/solved.png"
scalespace compare "$out/solved.png" images/leaves.png

# Saving as a JPEG changes nearly every pixel, but nothing that a person would notice.
scalespace blur images/text.png -s 0 -o "$out/text.jpg"
scalespace compare "$out/text.jpg" images/text.png --perceptual

scalespace poisson images/leaves.png --clone images/text.png --at 8,8 --mixed -o "$out/cloned.png"
echo "The pictures are in $out/"
