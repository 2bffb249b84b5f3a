// One Gen2 tag with OPT-C and OPT-S, on an Arduino's serial port. Upload it, and then try
//
//     optc conformance --sampling --link line:/dev/ttyACM0
//
// Its EPC and its information are in tag_memory.h.

#include <Arduino.h>

extern "C" {
#include "lines.h"
#include "tag_memory.h"
}

static Tag tag;

int port_get_byte(void) {
  while (!Serial.available()) {
  }
  return Serial.read();
}

void port_put_byte(uint8_t value) { Serial.write(value); }

void setup() {
  Serial.begin(115200);
  tag_init(&tag, TAG_BANKS);
}

void loop() {
  if (Serial.available()) lines_serve(&tag);
  // Your own work goes here. A sensor's reading could go into user_bank[1], for the tag to report.
  // Print nothing on Serial after setup(), since optc would take it for a damaged answer.
}
