/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _RSWAP_CONTROL_H
#define _RSWAP_CONTROL_H

int rswap_control_init(void);
void rswap_control_exit(void);

#endif /* _RSWAP_CONTROL_H */
