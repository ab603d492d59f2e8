#include "packetcore/diagnosis.h"

#include "base/text/json.h"
#include "packetcore/gnet/gnet.h"

void diagnosis_add(struct diagnosis *diagnosis, const char *cause, const struct iface *iface,
                   const char *format, ...)
{
    struct text detail = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&detail, format, arguments);
    va_end(arguments);
    json_array_append_new(diagnosis->causes,
                          json_pack("{sssssoso}", "protocol", diagnosis->protocol, "cause", cause,
                                    "interface", json_text(iface ? iface->name : NULL), "detail",
                                    json_text(text_string(&detail))));
    text_free(&detail);
}

void diagnosis_hide(struct diagnosis *diagnosis, const struct iface *iface, struct prefix4 network)
{
    json_array_append_new(diagnosis->hidden, json_pack("{ssso}", "interface", iface->name, "prefix",
                                                       json_prefix4(network)));
}
