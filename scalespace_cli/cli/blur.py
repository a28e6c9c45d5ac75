"""scalespace blur"""

from functools import partial

import click

from .options import Group, group, listed, option, running, smoother_from, smoothing, style_from, writing


@click.command(short_help="Blur by an exact Gaussian, at any scale.")
@group(
    "scale",
    option("-s --sigma", "S", "The standard deviation in pixels, or one for each axis as Y,X.", listed),
    option("-t --variance", "T", "Sigma squared, instead.", listed),
)
@smoothing
@writing
@running
def blur(scale: Group, how: Group, files: Group, run: Group) -> int:
    """\b
      scalespace blur photo.png -s 2 -o soft.png
      scalespace blur photos/ -r -t 27 -m deriche -o blurred/

    Blur images by a Gaussian. The default method is the Poisson kernel, whose variance is exactly the one
    asked for. INPUT is a file, a folder, a pattern, or - for standard input.
    """
    from ..batch import transforms
    from ..batch.running import transform_file
    from ..filters.smoother import variances_from
    from .batches import plan_tasks, run_tasks

    smoother, variances, style = (smoother_from(how), variances_from(scale.variance, scale.sigma), style_from(files))
    smoother.check(variances, how.volume)
    work = partial(transform_file, partial(transforms.blur, smoother, variances, how.linear), style, how.volume, False)
    chunked = partial(transforms.blur_chunks, smoother, variances, how.linear, how.volume, style)
    return run_tasks(plan_tasks(files, run), work, files, run, chunked)
