#include "kernels/modem/qam.h"

#include <array>

namespace thpofdma::kernels
{
namespace
{

// The constellation of size M starts at index M.
using qam_tables = std::array<sample, 2U << max_qam_bits>;

qam_tables make_tables()
{
    qam_tables points;
    for (int size = 4; is_qam_size(size); size *= 4) {
        const int side = qam_side(size);
        for (int i = 0; i < side; ++i) {
            for (int q = 0; q < side; ++q) {
                const int label = (i ^ (i >> 1)) * side + (q ^ (q >> 1));
                points.at(size + label) = {static_cast<float>(2 * i + 1 - side),
                                           static_cast<float>(2 * q + 1 - side)};
            }
        }
    }
    return points;
}

} // namespace

const sample* qam_points(int size)
{
    static const qam_tables tables = make_tables();
    return &tables.at(size);
}

} // namespace thpofdma::kernels
