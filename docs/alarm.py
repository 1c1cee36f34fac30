"""Has Prefect tell a person when a night needs one. Run it once: python alarm.py URL-OF-A-WEBHOOK"""

import sys

from prefect.automations import Automation, EventTrigger, SendNotification
from prefect.blocks.notifications import CustomWebhookNotificationBlock

NEEDS_A_PERSON = {"windrate.run.failed", "windrate.records.*"}

webhook = CustomWebhookNotificationBlock(name="windrate", url=sys.argv[1], json_data={"text": "{{body}}"})
notification = SendNotification(
    block_document_id=webhook.save("windrate-alarm", overwrite=True),
    body="{{ event.resource.name }}: {{ event.payload.message }}",
)
Automation(name="windrate-alarm", trigger=EventTrigger(expect=NEEDS_A_PERSON), actions=[notification]).create()
