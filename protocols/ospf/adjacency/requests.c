/* Asking a new neighbour for the LSAs that we lack, and answering its requests (10.7, 10.9). */
#include "protocols/ospf/adjacency/adjacency.h"
#include "protocols/ospf/database/database.h"

static size_t position_of(const struct ospf_neighbour *neighbour, struct lsa_key key)
{
    return lsa_key_position(neighbour->request_list.items, neighbour->request_list.count,
                            sizeof(struct ls_request), key);
}

struct ls_request *ospf_request_find(const struct ospf_neighbour *neighbour,
                                     const struct lsa_header *header)
{
    struct lsa_key key = lsa_key_of(BACKBONE, header); /* the list is of one area, so any will do */
    size_t position = position_of(neighbour, key);
    bool found = position < neighbour->request_list.count &&
                 lsa_key_equal(neighbour->request_list.items[position].key, key);
    return found ? &neighbour->request_list.items[position] : NULL;
}

void ospf_request_add(struct ospf_neighbour *neighbour, const struct lsa_header *header)
{
    struct ospf *ospf = neighbour->interface->ospf;
    if (ospf_request_find(neighbour, header))
        return;
    if (neighbour->request_list.count >= (size_t)ospf->tuning.lsas_max) {
        ospf_note_overflow(ospf);
        return;
    }
    struct ls_request request = {lsa_key_of(BACKBONE, header), *header};
    VECTOR_INSERT(&neighbour->request_list, position_of(neighbour, request.key), request);
}

void ospf_request_remove(struct ospf_neighbour *neighbour, struct ls_request *request)
{
    neighbour->requests_asked -= request->asked;
    VECTOR_REMOVE(&neighbour->request_list, (size_t)(request - neighbour->request_list.items));
    ospf_requests_continue(neighbour);
}

/* The first time it fills a packet from the list; after that it repeats what is still missing. */
void ospf_requests_send(struct ospf_neighbour *neighbour)
{
    struct ospf_interface *interface = neighbour->interface;
    bool is_repeat = neighbour->requests_asked > 0;
    uint8_t bytes[MTU_MAX];
    struct writer packet = writer_of(bytes, sizeof bytes);
    ospf_begin(interface, &packet, (struct ospf_packet){OSPF_REQUEST});
    VECTOR_FOREACH (request, &neighbour->request_list) {
        if (!ospf_fits(interface, &packet, LS_REQUEST_LENGTH))
            break;
        if (is_repeat && !request->asked)
            continue;
        ls_request_write(&packet, &request->header);
        neighbour->requests_asked += !request->asked;
        request->asked = true;
    }
    ospf_send(interface, neighbour->address, &packet);
}

void ospf_requests_continue(struct ospf_neighbour *neighbour)
{
    if (neighbour->requests_asked)
        return;
    neighbour->request_retry = NO_RETRY;
    if (neighbour->request_list.count) {
        ospf_requests_send(neighbour);
        ospf_retry_start(neighbour, &neighbour->request_retry);
    } else if (neighbour->state == NEIGHBOUR_LOADING) {
        ospf_neighbour_set_state(neighbour, NEIGHBOUR_FULL, "all that we asked for has come");
    }
}

void ospf_request_receive(struct ospf_neighbour *neighbour, struct reader requests)
{
    struct ospf_interface *interface = neighbour->interface;
    struct slot_set wanted = {0};
    while (requests.left) {
        struct lsa_header name = ls_request_read(&requests);
        const struct lsa *lsa = lsa_find(&interface->ospf->database, interface->is.area->id, &name);
        if (!lsa || !ospf_floods_on(interface, lsa)) {
            slot_set_clear(&wanted);
            ospf_exchange_start(neighbour, "it asks for an LSA that we never described");
            return;
        }
        slot_set_add(&wanted, lsa->slot);
    }
    ospf_send_lsas(interface, neighbour->address, &wanted, UINT32_MAX);
    slot_set_clear(&wanted);
}
