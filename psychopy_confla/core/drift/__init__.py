"""The drift model, which tracks the line and the tracker's vertical error together.

Places along a line, x, are in line widths. Heights, y, are in lines below the highest. Where lines
are closer than 3.3 characters (about a degree) the unit is up to 1.5 lines, and for a lone line it
is 8 characters.

**The state.** The tracker's error at a place is h(x, y)ᵀe. Its seven parts e are an offset, a slope
and a bend along the line, a stretch down the page, a patch and a tilt that belong to a few
neighbouring lines, and an excursion that fades within a line::

    h(x, y) = (1, x - 0.1, (x - 0.5)² - 1/12, y, 1, x - 0.5, 1)

A hypothesis (k, i) is one of six kinds of tracker, k, and a slot, i: one of the five lines around
the gaze, or *away* (not reading). So the cost does not grow with the page. Each hypothesis has a
weight w and a mean m of e. Within a kind, the lines share one covariance P, and *away* has its own.
Before the first fixation all weight is *away*.

**One fixation** takes these steps, which ``LineFilter.advance`` follows.

1. **Predict.** Each part fades by a factor f that depends on the saccade, and is renewed by Q: m ←
   f m and P ← f P fᵀ + Q. After lost gaze, Q allows the offset to slip.
2. **Weigh.** A link leads from (k, i) to a slot j. For a line at the height yⱼ, its residual is r =
   y − yⱼ − hᵀm, with the variance S = hᵀPh + R, where R is the reader's scatter. The link's
   probability is proportional to w Aᵢⱼ t(r; S), with t the density of Student's t. The weights A of
   the moves come from horizontal movement and the reader's habits. A link to *away* has a plain
   density instead, which is high off the text.
3. **Correct.** With g = Ph and S′ = S + ``robustness`` r², each link gives m + g r / S′ and P − g
   gᵀ / S′.
4. **Merge.** The links into (k, j) are summed for its weight, and averaged for its m and P. A
   little weight then changes its kind.

Each link between lines has a twin, the *glance*, with weights of its own. It counts towards line j
in the answer, but leaves the reader on line i and the estimate unchanged. Glances are common and
lasting moves rare, so a look at another line is followed at once, yet seldom shifts the whole page.

The answer for a line is the sum of the links and glances into it. The scatter R and the habits are
then updated from the same links.

**A slip** looks like a glance, and only the next fixations tell the two apart. So the sixth kind is
a steady tracker that has just slipped. Before step 1, if gaze has risen or sunk along a line by
between 0.18 + 1.3 √R and 1, each hypothesis gives ``slip_chance`` of its weight to that kind, whose
offset then has a further spread of 0.5. The chance is 0.35 times that for a fall, and 11 times
after lost gaze. At each fixation, 0.03 of that kind's weight returns to the others.

**A skipped line** has the weight ``skip`` while √R is at most 0.12, and less in proportion to 1 / R
where reading begins at the top. It has hardly any while gaze lies over 0.4 too high, since a fall
is then rather that error's end. The recent share of this reader's sweeps that skipped is added, and
each sweep moves that share by a quarter. In step 1, a sweep that falls by two lines counts as one.

**Smoothing** runs backwards through the stored links, and multiplies each by the weight that
hindsight gives its hypothesis over the weight that it had (Kim's smoother). It begins by favouring
hypotheses that end on the last line.

**Several areas.** One field of error covers the page. The bend and the tilt count x from their own
column's start, and half of the slope across one column is carried into the next. The five slots are
the rows nearest to the gaze, from whichever blocks of lines they come.

- **Blocks.** Where one stands under another, the moves between them are those between ordinary
  lines. Besides, a link to another block has the weight 0.5 from the last words of a block, and
  0.01 from elsewhere. It goes to that block's first words, or with a tenth of that weight to any
  line. Reading may begin at any block, and at a shorter one half as readily as at the longest.
- **Areas as high as a line**, if they are there at the first fixation, are rows like any other.
  They give no line, and their small residuals inform the error as a line's do.
- **Other areas** belong to the slot *away*, which is entered with the same weights. Gaze anywhere
  within one has the density of gaze exactly on a line, and corrects nothing. The reader then
  returns, with the weight 0.5 each, to the line that they left or to a block's first words.
- **The first offset.** Where two places to begin are d lines apart, ``top_offset_sd`` is at most
  0.1 d^1.5.

**The beginning.** A passed check is a Kalman observation of hᵀe at the first letter, on an offset
that is otherwise unknown. The weight of beginning on the first line then falls to about 0.05 of
``first_line``. It falls half as far after a check whose own doubt was half a line.

Without one, the odds that every answer is one row too high are kept beside the filter. They are
0.007, or 1 on a title, times p(d − 1) / p(d). Here d is the mean error of the first 15 fixations,
and p is a Gaussian of 0.3 lines that has a share of 0.03 of one of 1 line. A fixation or a return
sweep that fits the length of only one of the two lines multiplies or divides the odds. They take at
most 0.4 from the confidence, and never change the live line. If they are still above 0.01 at the
end, the trial is filtered again from the error d − 1. That is kept if it reaches the last line, and
is the likelier.

**Great noise.** The rise of each saccade along a line weighs four sizes of noise: none beyond the
ordinary, and 0.5, 1 and 2 lines. Once the first has under 0.1, their mean variance is added to R.
It also steadies the height by which the five slots are chosen, widens the text's margins, and makes
glances rarer.

These numbers were chosen on Carr's trials and variations of them, and are no settings.
"""
