/* The multigrid loops; native/multigrid.py explains the layout. vector_loops.h includes this.
 *
 * Each loop makes a single pass through memory: its stages are pipelined down the grid, one row apart.
 */

typedef float Floats __attribute__((vector_size(VECTOR_BYTES), aligned(sizeof(float)), may_alias));
typedef float HalfFloats __attribute__((vector_size(VECTOR_BYTES / 2), aligned(sizeof(float)), may_alias));
typedef double Doubles __attribute__((vector_size(VECTOR_BYTES), aligned(sizeof(double)), may_alias));
enum { FLOATS = sizeof(Floats) / sizeof(float), DOUBLES = sizeof(Doubles) / sizeof(double) };
enum { RED_CELLS, BLACK_CELLS, HALF_SWEEPS = 4 };

#define FLOATS_AT(address) (*(Floats *)(address))
#define DOUBLES_AT(address) (*(Doubles *)(address))
#define WIDENED(address) __builtin_convertvector(*(const HalfFloats *)(address), Doubles)
#define WHERE(condition, value) ((__typeof__(value))((condition) & (__typeof__(condition))(value)))

/* Runs its statement for each vector of `lanes` cells in the occupied blocks of a row, if the grid has that row. */
#define EACH_VECTOR(grid, row, column, lanes)                                                           \
    for (Index block = 0, blocks = (row) >= 0 && (row) < (grid).rows ? (grid).columns / GRID_BLOCK : 0; \
         block < blocks; block++)                                                                       \
        if ((grid).occupied[(row) / 2 * blocks + block])                                                \
            for (Index done = 0, column = block * GRID_BLOCK; done < GRID_BLOCK; done += lanes, column += lanes)

/* Where the even or the odd cells of a row start, and where their neighbours do. */
typedef struct {
    Index own, west, east, north, south;
} HalfRow;

static inline HalfRow half_row(const Grid *grid, Index row, Index odd) {
    Index own = (2 * (row + 1) + odd) * grid->columns, west = odd ? own - grid->columns : own + grid->columns - 1;
    return (HalfRow){own, west, west + 1, own - 2 * grid->columns, own + 2 * grid->columns};
}

#define SUM_AROUND(READ, values, half) \
    ((READ(values + half.west) + READ(values + half.east)) + (READ(values + half.north) + READ(values + half.south)))

/* The weighted sum of the neighbours of the cells at `column`. */
TARGET ALWAYS_INLINE Floats neighbour_sum(const Grid *grid, const float *values, HalfRow half, Index column) {
    values += column;
    if (!grid->east) return SUM_AROUND(FLOATS_AT, values, half);
    const float *east = grid->east + column, *south = grid->south + column;
    return (FLOATS_AT(east + half.west) * FLOATS_AT(values + half.west) +
            FLOATS_AT(east + half.own) * FLOATS_AT(values + half.east)) +
           (FLOATS_AT(south + half.north) * FLOATS_AT(values + half.north) +
            FLOATS_AT(south + half.own) * FLOATS_AT(values + half.south));
}

TARGET ALWAYS_INLINE void relax(GridJob job, Index row, Index colour, bool from_zero) {
    HalfRow half = half_row(&job.grid, row, (row + colour) & 1);
    EACH_VECTOR (job.grid, row, column, FLOATS) {
        Floats diagonal = FLOATS_AT(job.grid.diagonal + half.own + column);
        Floats total = FLOATS_AT(job.residual + half.own + column);
        if (!from_zero) total += neighbour_sum(&job.grid, job.correction, half, column);
        FLOATS_AT(job.correction + half.own + column) = WHERE(diagonal > 0, total / diagonal);
    }
}

/* The even cells of the coarse row that covers fine row `row`. The odd cells follow them. */
static inline float *coarse_row(const GridJob *job, Index row) {
    return job->coarse + 2 * (row / 2 + 1) * job->coarse_columns;
}

/* Restricts the residual of two rows. The black cells were relaxed last, so only the red ones have a residual. */
TARGET ALWAYS_INLINE void restrict_residual(GridJob job, Index top) {
    EACH_VECTOR (job.grid, top, column, FLOATS) {
        Floats remaining = {0};
        for (Index odd = 0; odd < 2; odd++) {
            HalfRow half = half_row(&job.grid, top + odd, odd);
            Index at = half.own + column;
            Floats diagonal = FLOATS_AT(job.grid.diagonal + at);
            Floats total = FLOATS_AT(job.residual + at) + neighbour_sum(&job.grid, job.correction, half, column);
            remaining += WHERE(diagonal > 0, total - diagonal * FLOATS_AT(job.correction + at));
        }
        float *even = coarse_row(&job, top) + column / 2;
        *(HalfFloats *)even = __builtin_shufflevector(remaining, remaining, EVEN_LANES);
        *(HalfFloats *)(even + job.coarse_columns) = __builtin_shufflevector(remaining, remaining, ODD_LANES);
    }
}

/* Adds the coarse correction to the red cells only, since relaxation overwrites the black ones next. */
TARGET ALWAYS_INLINE void prolong_correction(GridJob job, Index row) {
    Index own = half_row(&job.grid, row, row & 1).own;
    EACH_VECTOR (job.grid, row, column, FLOATS) {
        const float *even = coarse_row(&job, row) + column / 2;
        Floats coarse = __builtin_shufflevector(*(const HalfFloats *)even,
                                                *(const HalfFloats *)(even + job.coarse_columns), INTERLEAVED_LANES);
        FLOATS_AT(job.correction + own + column) += WHERE(FLOATS_AT(job.grid.diagonal + own + column) > 0, coarse);
    }
}

TARGET static void descend(GridJob job) {
    for (Index row = 0; row < job.grid.rows + HALF_SWEEPS; row++) {
        relax(job, row, RED_CELLS, true);
        for (Index lag = 1; lag < HALF_SWEEPS; lag++) relax(job, row - lag, lag % 2 ? BLACK_CELLS : RED_CELLS, false);
        if ((row - HALF_SWEEPS) & 1) restrict_residual(job, row - HALF_SWEEPS - 1);
    }
}

TARGET static void ascend(GridJob job) {
    for (Index row = 0; row < job.grid.rows + HALF_SWEEPS; row++) {
        prolong_correction(job, row);
        for (Index lag = 1; lag <= HALF_SWEEPS; lag++) relax(job, row - lag, lag % 2 ? BLACK_CELLS : RED_CELLS, false);
        for (Index odd = 0; odd < 2; odd++) {
            Index own = half_row(&job.grid, row - HALF_SWEEPS, odd).own;
            EACH_VECTOR (job.grid, row - HALF_SWEEPS, column, DOUBLES)
                DOUBLES_AT(job.sums + column) +=
                    WIDENED(job.residual + own + column) * WIDENED(job.correction + own + column);
        }
    }
}

TARGET static void update_direction(GridJob job) {
    const float beta = (float)job.factor;
    for (Index row = 0; row <= job.grid.rows; row++)
        for (Index odd = 0; odd < 2; odd++) {
            Index own = half_row(&job.grid, row, odd).own;
            EACH_VECTOR (job.grid, row, column, FLOATS)
                FLOATS_AT(job.direction + own + column) =
                    FLOATS_AT(job.correction + own + column) + beta * FLOATS_AT(job.direction + own + column);
            HalfRow half = half_row(&job.grid, row - 1, odd);
            EACH_VECTOR (job.grid, row - 1, column, DOUBLES) {
                const float *direction = job.direction + column;
                Doubles centre = WIDENED(direction + half.own),
                        diagonal = WIDENED(job.grid.diagonal + half.own + column);
                DOUBLES_AT(job.sums + column) += centre * (diagonal * centre - SUM_AROUND(WIDENED, direction, half));
            }
        }
}

TARGET static void update_solution(GridJob job) {
    for (Index row = 0; row <= job.grid.rows; row++)
        for (Index odd = 0; odd < 2; odd++) {
            Index own = half_row(&job.grid, row, odd).own;
            EACH_VECTOR (job.grid, row, column, DOUBLES)
                DOUBLES_AT(job.solution + own + column) += job.factor * WIDENED(job.direction + own + column);
            HalfRow half = half_row(&job.grid, row - 1, odd);
            EACH_VECTOR (job.grid, row - 1, column, DOUBLES) {
                const double *solution = job.solution + column;
                Index at = half.own + column;
                Doubles centre = DOUBLES_AT(solution + half.own), diagonal = WIDENED(job.grid.diagonal + at);
                Doubles total = DOUBLES_AT(job.right_side + at) + SUM_AROUND(DOUBLES_AT, solution, half);
                Doubles residual = WHERE(diagonal > 0, total - diagonal * centre);
                *(HalfFloats *)(job.residual + at) = __builtin_convertvector(residual, HalfFloats);
                DOUBLES_AT(job.sums + column) += residual * residual;
                DOUBLES_AT(job.sums + job.grid.columns + column) += centre * centre;
            }
        }
}

static const GridLoops grid_loops = {descend, ascend, update_direction, update_solution};
