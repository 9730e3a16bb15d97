"""A device at a real station of a virtual site."""

import json

REAL = 'stations.real=["pick-1"]'


class Device:
    def __init__(self, site, station="pick-1"):
        self.site, self.station = site, station

    @property
    def work(self):
        return self.site.latest(f"stations/{self.station}/work")

    async def item(self):
        await self.site.until(lambda: self.work["items"])
        return self.work["items"][0]

    async def confirm(self, item, done, **more):
        message = {"item": item["id"], "done": done, **more}
        self.site.publish(f"stations/{self.station}/confirm", message)
        await self.site.wait(0.01)

    async def take_all(self):
        """Confirm the next item in full, and return its pod, SKU and quantity."""
        item = await self.item()
        pod = self.work["pod"]
        await self.confirm(item, item["quantity"])
        return pod, item["sku"], item["quantity"]


def stock_of(site):
    pods = json.loads(site.controller.save())["inventory"]["pods"]
    return {name: pod["units"] for name, pod in pods.items() if pod["units"]}
