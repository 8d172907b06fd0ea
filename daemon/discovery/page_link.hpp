#pragma once

#include "config/home_assistant.hpp"
#include "config/http.hpp"

// The link from a device in Home Assistant to the status page.
namespace m2m::discovery {

// Without page_url, the page is at the address that [http] listens on, if other machines can use that address.
config::HomeAssistant with_page_url(config::HomeAssistant settings, const config::Http& http);

// The address of a device's part of the page. Empty if `page_url` is.
std::string link_to_device(const std::string& page_url, std::string_view device);

}  // namespace m2m::discovery
