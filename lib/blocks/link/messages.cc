#include "blocks/link/messages.h"

#include "blocks/plan_message.h"
#include "kernels/require.h"

#include <cmath>

namespace gr::thpofdma
{

kernels::frame_format format_of(const link_settings& settings)
{
    return {settings.n_subcarriers, settings.n_users, settings.n_rx,         settings.n_tx,
            settings.fft_len,       settings.cp_len,  settings.data_symbols, settings.coded};
}

link_layout layout_of(const link_settings& settings)
{
    const kernels::frame_format format = format_of(settings);
    return {format.bins,
            kernels::frame_format::preamble_signs.size(),
            format.sounding_symbols,
            format.header_symbols,
            format.header_repeats,
            format.pilot_symbols,
            format.frame_symbols()};
}

kernels::link_plan read_link_plan(const pmt::pmt_t& message, const kernels::frame_format& format)
{
    kernels::link_plan plan{read_plan(message), kernels::header(format), {}, 0};
    plan.announcement.describe(plan.data, format);
    const auto field = [&](const char* name) {
        return pmt::dict_ref(message, pmt::intern(name), pmt::PMT_NIL);
    };
    kernels::bytes gains;
    long level = 0;
    try {
        plan.pilots = pmt::c32vector_elements(field("pilots"));
        plan.tracking = pmt::to_float(field("tracking"));
        gains = pmt::u8vector_elements(field("pilot_gains"));
        level = pmt::to_long(field("level"));
    } catch (const std::logic_error&) {
        throw std::invalid_argument("the plan has no pilots or levels; let the base station plan");
    }
    kernels::require(plan.pilots.size() == plan.data.forward.size() &&
                         kernels::all_finite(plan.pilots) && std::isfinite(plan.tracking) &&
                         gains.size() == format.n_users,
                     "the plan's pilots do not fit it");
    plan.announcement.level = static_cast<unsigned>(
        kernels::require_range("the plan's level", level, 0, kernels::header::max_level));
    for (std::size_t user = 0; user < gains.size(); ++user) {
        plan.announcement.users[user].pilot_gain = gains[user];
    }
    return plan;
}

byte_view payload_of(const pmt::pmt_t& message)
{
    const pmt::pmt_t vector = pmt::is_pair(message) ? pmt::cdr(message) : message;
    byte_view view;
    if (pmt::is_u8vector(vector) && pmt::length(vector) > 0) {
        view.data = pmt::u8vector_elements(vector, view.size);
    }
    return view;
}

const pmt::pmt_t& frame_key()
{
    static const pmt::pmt_t key = pmt::intern("frame");
    return key;
}

} // namespace gr::thpofdma
