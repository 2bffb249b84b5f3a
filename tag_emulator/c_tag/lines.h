/* The lines of text by which optc talks to a tag, with `--link line:PORT` or `--link exec:COMMAND`.
 *
 * A port to a new board defines the two functions below, calls tag_init, and then calls
 * lines_serve again and again. The files in ports/ and the Arduino sketch are examples.
 */
#ifndef LINES_H
#define LINES_H

#include "tag.h"

/* Waits for the next byte from optc. Returns it, or a negative number if no more will ever come.
 * Up to 63 bytes may arrive while the tag is busy, so a UART needs a buffer of that size. */
int port_get_byte(void);

/* Sends a byte to optc. It must go out without waiting for more bytes to follow it. */
void port_put_byte(uint8_t byte);

/* Takes one line, obeys it, and answers it if it is a frame. Returns false if the input ends. */
bool lines_serve(Tag *tag);

#endif
