/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_SLOTS_H
#define _RSWAP_SLOTS_H

void rswap_slots_suspect(long lost);
void rswap_slots_init(void);
void rswap_slots_exit(void);

#endif /* _RSWAP_SLOTS_H */
