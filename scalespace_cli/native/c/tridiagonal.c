/* Thomas's algorithm for many systems at once; see `solve_tridiagonal` in twins.py. */
#include "core.h"

enum { BATCH = 32 }; /* Systems solved at once: few enough that their pivots stay in cache for back substitution. */

Outcome solve_tridiagonal(double *values, Index rows, Index columns, Index row_step, Index column_step,
                          const double *diagonal) {
    double (*pivots)[BATCH] = allocate_lines((rows + 1) * (Index)sizeof *pivots);
    if (!pivots) return NO_MEMORY;
    for (Index first = 0; first < columns; first += BATCH) {
        Index count = smaller(BATCH, columns - first);
        double *start = values + first * column_step, carried[BATCH] = {0};
        for (Index i = 0; i < rows; i++) {
            double *row = start + i * row_step;
            if (column_step == 1 && i + 8 < rows)
                for (Index j = 0; j < count; j += 8) __builtin_prefetch(row + 8 * row_step + j);
            for (Index j = 0; j < count; j++) pivots[i + 1][j] = 1 / (diagonal[first + j] - pivots[i][j]);
            for (Index j = 0; j < count; j++)
                row[j * column_step] = carried[j] = (carried[j] - row[j * column_step]) * pivots[i + 1][j];
        }
        for (Index i = rows - 2; i >= 0; i--) {
            double *row = start + i * row_step;
            for (Index j = 0; j < count; j++)
                row[j * column_step] = carried[j] = row[j * column_step] + pivots[i + 1][j] * carried[j];
        }
    }
    free(pivots);
    return DONE;
}
