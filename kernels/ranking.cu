// The few smallest values of each row, so that only they need leave the card.
#include "teams.cuh"

// A block takes a row, and passes over it once for each place. Ties go to the lower column.
//
// values    (n_rows, width), with no NaN
// columns   (n_rows, count), with count <= width. Gets the columns, smallest value first.
template <class Value>
__global__ void smallest(const Value* values, int64 n_rows, int width, int count, int64* columns) {
    for (int64 row = blockIdx.x; row < n_rows; row += gridDim.x) {
        Ranked<double> previous = {-infinity<double>(), -1};
        for (int place = 0; place < count; ++place) {
            Ranked<double> best = {infinity<double>(), width};
            for (int column = threadIdx.x; column < width; column += BLOCK) {
                const double value = values[row * width + column];
                const bool is_later =
                    value > previous.value || (value == previous.value && column > previous.key);
                if (is_later) best = First()(best, Ranked<double>{value, column});
            }
            previous = BlockTeam::reduce(best, First());
            if (threadIdx.x == 0) columns[row * count + place] = previous.key;
        }
    }
}
