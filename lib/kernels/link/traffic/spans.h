#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace thpofdma::kernels
{

struct span {
    std::uint64_t begin, end;
};

/// A set of whole numbers, as ascending spans that do not touch.
class span_set
{
public:
    void add(span more)
    {
        const auto [first, last] = touching(more);
        if (first != last) {
            more = {std::min(more.begin, first->begin), std::max(more.end, (last - 1)->end)};
        }
        replace(first, last, {more});
    }

    void remove(span less)
    {
        if (const auto [first, last] = touching(less); first != last && less.begin < less.end) {
            replace(first, last, {{first->begin, less.begin}, {less.end, (last - 1)->end}});
        }
    }

    void clear() { d_spans.clear(); }

    const std::vector<span>& spans() const { return d_spans; }

private:
    using iterator = std::vector<span>::iterator;

    std::pair<iterator, iterator> touching(span other)
    {
        const auto first = std::partition_point(d_spans.begin(), d_spans.end(),
                                                [&](span each) { return each.end < other.begin; });
        return {first, std::partition_point(first, d_spans.end(),
                                            [&](span each) { return each.begin <= other.end; })};
    }

    void replace(iterator first, iterator last, std::initializer_list<span> others)
    {
        auto at = d_spans.erase(first, last);
        for (const span each : others) {
            if (each.begin < each.end) {
                at = d_spans.insert(at, each) + 1;
            }
        }
    }

    std::vector<span> d_spans;
};

} // namespace thpofdma::kernels
